"""The posterior of a region in NumPy. `inference.nuts.regional` compiles and samples it."""
