"""What a study asks of the Slurm site that it runs on. Without Slurm the answers are empty."""
