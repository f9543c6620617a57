"""A turbocharged diesel generator set on a load bank."""
