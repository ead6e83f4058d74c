"""Measure what the legal procedures lose and how long exact clearing takes, through Escalera's public interface."""
