"""What can be judged: Python code, a program, answers to test vectors, or one result."""
