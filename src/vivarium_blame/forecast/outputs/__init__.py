"""What a finished forecast gives: tables, intervals, burden of disease, plots and blame."""
