"""The classes and decorators that users hold, as thin fronts to the layers below."""
