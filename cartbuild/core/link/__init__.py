"""What link steps share: checksums, lock files, output trees and C source."""
