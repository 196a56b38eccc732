"""batchsolver"""
