"""What every layer needs: problems, memory, cores, progress, the cache, and files."""
