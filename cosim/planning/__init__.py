"""Tube MPC and learning MPC for periodic linear systems. Arrays only: no files or buildings."""
