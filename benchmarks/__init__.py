"""What the legal procedures lose, and what exactness costs. Only Escalera's public interface is used."""
