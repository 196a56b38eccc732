"""What the genetic algorithm and simulated annealing share."""
