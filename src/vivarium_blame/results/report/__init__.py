"""Figures and the HTML page. They load matplotlib and Jinja, so import them only when drawing."""
