"""The regional model's posterior in NumPy. `bayes.nuts.regional` compiles and samples it."""
