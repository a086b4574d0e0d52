"""Critical values, charts and other work over many parameter values."""
