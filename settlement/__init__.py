"""From award to money: P.O. 14.4, and the life of each service after its auction."""
