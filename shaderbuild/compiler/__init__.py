"""All that is pure: requests in, findings and outputs out. Nothing here touches a file, process or GPU."""
