"""When things happen: the model, its calendar, scenarios and results."""
