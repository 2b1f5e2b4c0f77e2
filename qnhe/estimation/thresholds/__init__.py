"""Threshold tests: is a singular value of this matrix small?"""
