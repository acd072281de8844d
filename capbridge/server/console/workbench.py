from capbridge.server.console.frame import Routes

routes = Routes()
