<string name="today">
  <language name="en_US">Sunny today</language>
  <language name="zh_CN">今天晴</language>
</string>
<string name="refresh">
  <language name="en_US">Refresh</language>
  <language name="zh_CN">刷新</language>
</string>
