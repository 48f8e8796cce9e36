"""What an expression in the place of a type, bound or generic argument stands for."""
