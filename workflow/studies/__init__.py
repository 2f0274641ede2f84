"""Studies over many samples: the risk of an estimator, and the validation of a formula."""
