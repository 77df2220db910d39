"""What runs and studies give: tables in memory, and folders on disk."""
