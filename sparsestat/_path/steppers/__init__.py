"""How each kind of problem solves a batch of lambdas."""
