"""The mcpkg command."""
