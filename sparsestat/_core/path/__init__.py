"""The loop that follows paths of lambdas: it screens, gathers, solves, checks and scores."""
