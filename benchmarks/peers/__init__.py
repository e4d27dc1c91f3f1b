"""Other open CBF filters, set up to solve the paper's QP for the same boom."""
