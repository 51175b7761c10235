"""The methods behind `best_response`."""
