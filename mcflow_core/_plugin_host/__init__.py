"""The plugin host: hook specs, finding plugins and pipelines, and calling a plugin."""
