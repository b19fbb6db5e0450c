"""The frame loop, which advances HMMs by one vector of scores a frame."""
