"""Reading and writing files: sheets, numbers and YAML as people write them."""
