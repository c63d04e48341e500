function init(self)
  ui.image { src = "res/icon.png", rect = { 300, 80, 200, 200 } }
  local layer = assets.data("main/Layer0.collection")
  ui.label { text = ("Layer 0 is %d bytes of JSON"):format(#layer), rect = { 280, 320, 300, 40 } }
end
