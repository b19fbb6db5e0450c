"""Kaldi's models: their trees and transitions for compiling, and their features and Gaussians for scoring."""
