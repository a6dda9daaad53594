"""A study's rows in, tables out: the design, judged indices, Shapley effects and spot checks."""
