"""Jobs in, timed references out."""
