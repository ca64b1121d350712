"""The model of failure times: distributions, exposure, the likelihood and its simulator."""
