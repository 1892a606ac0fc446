"""The high-level Petri net of Kadri and Zouari (2014), section 3.3, and its interpreter."""
