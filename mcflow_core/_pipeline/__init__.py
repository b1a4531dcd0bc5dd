"""Finding plugins, and running them stage by stage."""
