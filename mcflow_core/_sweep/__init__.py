"""Many scenarios on one network: described, solved anywhere, saved as they finish, compared."""
