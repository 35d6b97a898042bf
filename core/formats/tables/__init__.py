"""Files of wells, tops and logs."""
