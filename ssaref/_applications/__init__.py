"""What decomposes again and again, with a folder for each job."""
