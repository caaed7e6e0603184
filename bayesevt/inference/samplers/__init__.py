"""The samplers that need no compiler, one a file, and what all samplers share."""
