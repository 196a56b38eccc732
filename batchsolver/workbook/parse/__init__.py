"""Works out what typed text means: names, units, numbers and values."""
