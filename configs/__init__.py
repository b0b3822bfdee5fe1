"""The configs and display profiles that `nest-lab init` copies."""
