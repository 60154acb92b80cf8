"""A trust-region minimiser that sees its problem only as a value, a gradient and Hessian products."""
