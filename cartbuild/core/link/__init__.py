"""What link steps share: lock files, output trees and C source."""
