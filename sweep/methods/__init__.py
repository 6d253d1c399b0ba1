"""What is computed. A study becomes a list of groups, each of which can compute any of its cells.

``group`` says what the engine may ask of a group, ``meeting`` decides which groups a study has,
and each other file is one method.
"""
