"""The commands of scripts/stack."""
