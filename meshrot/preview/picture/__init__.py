"""Pictures and animations, drawn without a screen."""
