"""Lists of hotwords and of slot values."""
