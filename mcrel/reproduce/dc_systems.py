"""The test systems with their networks, under DC flow."""

from mcrel.reproduce.reference_systems import rows as rows
