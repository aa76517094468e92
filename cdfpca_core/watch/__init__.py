"""A folder of projects: their new files, their states and the notifications about them."""
